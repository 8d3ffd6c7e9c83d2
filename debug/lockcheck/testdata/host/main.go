// This program loads the plugin that its argument names. It does not link the library itself, so
// the library's globals are the plugin's.
package main

import (
	"fmt"
	"log"
	"os"
	"plugin"
)

func main() {
	p, err := plugin.Open(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	count, err := p.Lookup("Count")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(count.(func() int)())
}
