// Command reference is the streaming peer of `make bench`: openconfig/gnmi's cache and subscribe
// packages, fed by Set. docs/performance.md gives the reasons for its settings.
package main

import (
	"context"
	"flag"
	"log"
	"maps"
	"net"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/openconfig/gnmi/cache"
	pb "github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/subscribe"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	targetName  = "bench"
	bufferBytes = 256 << 10
	windowBytes = 16 << 20
)

var atomic = flag.Bool("atomic", false, "hold the leaves of a container as one atomic notification")

type server struct {
	*subscribe.Server
	target *cache.Target
}

// Set turns updates into cache updates, and answers as gNMI requires.
func (s *server) Set(_ context.Context, request *pb.SetRequest) (*pb.SetResponse, error) {
	now := time.Now().UnixNano()
	results := make([]*pb.UpdateResult, len(request.Update))
	for i, update := range request.Update {
		if len(update.GetPath().GetElem()) == 0 {
			return nil, status.Error(codes.InvalidArgument, "an update has no path")
		}
		results[i] = &pb.UpdateResult{Path: update.Path, Op: pb.UpdateResult_UPDATE}
	}
	for rest := request.Update; len(rest) > 0; {
		count := 1
		for count < len(rest) && slices.EqualFunc(parent(rest[0]), parent(rest[count]), sameElem) {
			count++
		}
		if err := s.store(now, request.Prefix, rest[:count]); err != nil {
			return nil, status.Error(codes.Internal, err.Error())
		}
		rest = rest[count:]
	}
	return &pb.SetResponse{Prefix: request.Prefix, Response: results, Timestamp: now}, nil
}

// store caches the leaves of one container. They share a prefix, which saves most of their memory.
func (s *server) store(now int64, base *pb.Path, siblings []*pb.Update) error {
	prefix := &pb.Path{Target: targetName, Elem: slices.Concat(base.GetElem(), parent(siblings[0]))}
	leaves := make([]*pb.Update, len(siblings))
	for i, update := range siblings {
		name := update.Path.Elem[len(update.Path.Elem)-1]
		leaves[i] = &pb.Update{Path: &pb.Path{Elem: []*pb.PathElem{name}}, Val: update.Val}
	}
	// The cache would split a batch that is not atomic anyway, with a deep copy for each leaf.
	batch := 1
	if *atomic {
		batch = len(leaves)
	}
	for updates := range slices.Chunk(leaves, batch) {
		notification := &pb.Notification{Timestamp: now, Prefix: prefix, Update: updates, Atomic: *atomic}
		if err := s.target.GnmiUpdate(notification); err != nil {
			return err
		}
	}
	return nil
}

// Capabilities is how the benchmark has garbage returned to the system before it reads memory.
func (s *server) Capabilities(context.Context, *pb.CapabilityRequest) (*pb.CapabilityResponse, error) {
	debug.FreeOSMemory()
	return &pb.CapabilityResponse{}, nil
}

func parent(update *pb.Update) []*pb.PathElem {
	return update.Path.Elem[:len(update.Path.Elem)-1]
}

func sameElem(a, b *pb.PathElem) bool {
	return a.Name == b.Name && maps.Equal(a.Key, b.Key)
}

func main() {
	flag.Parse()
	leaves := cache.New([]string{targetName})
	subscriptions, err := subscribe.NewServer(leaves, subscribe.WithoutDupReport())
	if err != nil {
		log.Fatal(err)
	}
	leaves.SetClient(subscriptions.Update)

	rpc := grpc.NewServer(
		grpc.ReadBufferSize(bufferBytes),
		grpc.WriteBufferSize(bufferBytes),
		grpc.StaticStreamWindowSize(windowBytes),
		grpc.StaticConnWindowSize(windowBytes),
		// A subscription keeps its worker, so there must be some left for Set.
		grpc.NumStreamWorkers(uint32(128+runtime.NumCPU())),
	)
	pb.RegisterGNMIServer(rpc, &server{subscriptions, leaves.GetTarget(targetName)})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(rpc.Serve(listener))
}
