// Package junit writes test results in the XML that CI servers read.
package junit

import (
	"encoding/xml"
	"fmt"
	"io"
)

// Outcome is how a case has ended.
type Outcome int

// The outcomes. An error is a case that was not decided. It must fail a build, which a skipped one would not.
const (
	Pass Outcome = iota
	Failure
	Error
)

// Case is one result.
type Case struct {
	Name, Kind, Message string
	Outcome             Outcome
	Seconds             float64
}

type totals struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Time     string `xml:"time,attr"`
}

type document struct {
	XMLName xml.Name `xml:"testsuites"`
	totals
	Suite suite `xml:"testsuite"`
}

type suite struct {
	totals
	Cases []testCase `xml:"testcase"`
}

type testCase struct {
	Name    string   `xml:"name,attr"`
	Class   string   `xml:"classname,attr"`
	Time    string   `xml:"time,attr"`
	Failure *problem `xml:"failure"`
	Error   *problem `xml:"error"`
	Output  string   `xml:"system-out,omitempty"`
}

type problem struct {
	Message string `xml:"message,attr"`
	Kind    string `xml:"type,attr"`
	Text    string `xml:",chardata"`
}

// Write writes one suite. Its cases have run side by side, so it has taken as long as the longest.
func Write(w io.Writer, name string, cases []Case) error {
	s, longest := suite{totals: totals{Name: name, Tests: len(cases)}}, 0.0
	for _, c := range cases {
		t := testCase{Name: c.Name, Class: name, Time: fmt.Sprintf("%.3f", c.Seconds)}
		found := &problem{c.Message, c.Kind, c.Message}
		switch c.Outcome {
		case Failure:
			t.Failure = found
			s.Failures++
		case Error:
			t.Error = found
			s.Errors++
		default:
			t.Output = c.Message
		}
		s.Cases = append(s.Cases, t)
		longest = max(longest, c.Seconds)
	}
	s.Time = fmt.Sprintf("%.3f", longest)
	text, err := xml.MarshalIndent(document{totals: s.totals, Suite: s}, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	}
	return err
}
