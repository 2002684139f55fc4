// Renders templates with the real text/template, sprig and envsubst, set up as in the OCM CLI.
// It reads one request from standard input, and writes a list with each template's text, or null where it failed.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"
	"text/template"

	"github.com/Masterminds/sprig/v3"
	"github.com/drone/envsubst"
	"sigs.k8s.io/yaml"
)

type request struct {
	Templater string
	Values    json.RawMessage
	Templates []string
}

// What ocm-pipeline adds to sprig, and a way to ask for sprig's names.
var extras = template.FuncMap{
	"toYaml": func(value any) (string, error) {
		text, err := yaml.Marshal(value)
		return strings.TrimSuffix(string(text), "\n"), err
	},
	"fromYaml": func(text string) (value any, err error) {
		err = yaml.Unmarshal([]byte(text), &value)
		return
	},
	"required": func(message string, value any) (any, error) {
		if value == nil || value == "" {
			return nil, errors.New(message)
		}
		return value, nil
	},
	"sprigFunctions": func() map[string]any { return sprig.HermeticTxtFuncMap() },
}

func render(templater, source string, values map[string]any) (text string, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	if templater == "subst" {
		return envsubst.Eval(source, func(name string) string {
			value, _ := values[name].(string)
			return value
		})
	}
	parsed, err := template.New("case").Option("missingkey=error").Funcs(sprig.HermeticTxtFuncMap()).Funcs(extras).Parse(source)
	if err != nil {
		return "", err
	}
	var output strings.Builder
	err = parsed.Execute(&output, values)
	return output.String(), err
}

func main() {
	var asked request
	if err := json.NewDecoder(os.Stdin).Decode(&asked); err != nil {
		log.Fatal(err)
	}
	answers := make([]*string, len(asked.Templates))
	for index, source := range asked.Templates {
		// A template can change its values, so each gets its own.
		var values map[string]any
		if err := json.Unmarshal(asked.Values, &values); err != nil {
			log.Fatal(err)
		}
		if text, err := render(asked.Templater, source, values); err == nil {
			answers[index] = &text
		}
	}
	if err := json.NewEncoder(os.Stdout).Encode(answers); err != nil {
		log.Fatal(err)
	}
}
