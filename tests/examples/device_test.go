// Package examples uses gnmid from a Go test, with a plain gNMI stream standing in for the
// collector under test.
package examples

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startDevice returns a client of a device that lasts for one test.
func startDevice(t *testing.T) gnmi.GNMIClient {
	device := exec.CommandContext(t.Context(), cmp.Or(os.Getenv("GNMID_BIN"), "gnmid"),
		"serve", "--listen", "127.0.0.1:0", "--insecure", "--allow-state-writes")
	output, err := device.StdoutPipe()
	check(t, err)
	check(t, device.Start())
	t.Cleanup(func() { device.Wait() })

	var address string
	_, err = fmt.Fscanf(output, "listening on %s\n", &address)
	check(t, err)
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	return gnmi.NewGNMIClient(conn)
}

// watch subscribes to a leaf. Its result waits until that has a value which is wanted.
func watch(ctx context.Context, t *testing.T, client gnmi.GNMIClient, path *gnmi.Path) func(func(*gnmi.TypedValue) bool) {
	stream, err := client.Subscribe(ctx)
	check(t, err)
	check(t, stream.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{
		Subscribe: &gnmi.SubscriptionList{
			Encoding:     gnmi.Encoding_PROTO,
			Subscription: []*gnmi.Subscription{{Path: path, Mode: gnmi.SubscriptionMode_ON_CHANGE}},
		},
	}}))
	return func(isWanted func(*gnmi.TypedValue) bool) {
		for {
			response, err := stream.Recv()
			check(t, err)
			for _, update := range response.GetUpdate().GetUpdate() {
				if isWanted(update.Val) {
					return
				}
			}
		}
	}
}

func TestCollectorSeesAPortGoDown(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	status := &gnmi.Path{Elem: []*gnmi.PathElem{
		{Name: "interfaces"}, {Name: "interface", Key: map[string]string{"name": "Ethernet1"}},
		{Name: "state"}, {Name: "oper-status"},
	}}
	synced := &gnmi.Path{Origin: "gnmid", Elem: []*gnmi.PathElem{
		{Name: "subscriptions"}, {Name: "subscription"}, {Name: "synced"},
	}}

	client := startDevice(t)
	collector := watch(ctx, t, client, status)
	watch(ctx, t, client, synced)((*gnmi.TypedValue).GetBoolVal)

	down := &gnmi.TypedValue{Value: &gnmi.TypedValue_StringVal{StringVal: "DOWN"}}
	_, err := client.Set(metadata.AppendToOutgoingContext(ctx, "gnmid-write", "state"),
		&gnmi.SetRequest{Update: []*gnmi.Update{{Path: status, Val: down}}})
	check(t, err)

	collector(func(value *gnmi.TypedValue) bool { return value.GetStringVal() == "DOWN" })
}
