package plain

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

var greeting = flag.String("greeting", "hello", "what TestMain prints")

func TestMain(m *testing.M) {
	flag.Parse()
	fmt.Println(*greeting, "from TestMain")
	os.Exit(m.Run())
}

func TestAChildProcessPrintsNothingExtra(t *testing.T) {
	output, err := exec.Command(os.Args[0], "-test.run=^TestNothing$").Output()
	if err != nil || strings.Contains(string(output), "proberen") {
		t.Fatalf("%q, %v", output, err)
	}
}

func TestNothing(*testing.T) {}
