// Command gnmic is gnmic's own client commands, unchanged, under a root of ours.
//
// Upstream's main package does not compile as a dependency: its collector command needs a
// pkg/api newer than the published one, which upstream reaches through a local replace.
package main

import (
	"os"

	"github.com/openconfig/gnmic/pkg/app"
	"github.com/openconfig/gnmic/pkg/cmd/capabilities"
	"github.com/openconfig/gnmic/pkg/cmd/get"
	"github.com/openconfig/gnmic/pkg/cmd/set"
	"github.com/openconfig/gnmic/pkg/cmd/subscribe"
	"github.com/spf13/cobra"
)

func main() {
	client := app.New()
	root := &cobra.Command{Use: "gnmic", PersistentPreRunE: client.PreRunE}
	client.RootCmd = root
	client.InitGlobalFlags()
	root.AddCommand(capabilities.New(client), get.New(client), set.New(client), subscribe.New(client))
	// No configuration file is read, so a developer's own cannot send a test to other targets.
	if root.Execute() != nil {
		os.Exit(1)
	}
}
