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
	prepare := func(command *cobra.Command, arguments []string) error {
		// Upstream would also look for a file, and a developer's own could send a test to other targets.
		if client.Config.CfgFile != "" {
			if err := client.Config.Load(client.Context()); err != nil {
				return err
			}
		}
		return client.PreRunE(command, arguments)
	}
	root := &cobra.Command{Use: "gnmic", PersistentPreRunE: prepare}
	client.RootCmd = root
	client.InitGlobalFlags()
	root.AddCommand(capabilities.New(client), get.New(client), set.New(client), subscribe.New(client))
	if root.Execute() != nil {
		os.Exit(1)
	}
}
