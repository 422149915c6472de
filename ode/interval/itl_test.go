package interval

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// arithmetic is what Float and Real share.
type arithmetic[T any] interface {
	Neg() T
	Abs() T
	Sqr() T
	Add(T) T
	Sub(T) T
	Mul(T) T
	Div(T) T
	Min(T) T
	Max(T) T
	Pow(T) T
	Hull(T) T
	PowInt(int64) T
	Apply(Func) T
	From(Real) T
	Float() Float
}

var functionNames = map[string]Func{
	"exp": Exp, "log": Log, "sqrt": Sqrt, "sin": Sin, "cos": Cos, "tan": Tan, "atan": Atan, "tanh": Tanh,
}

// operate applies the operation that IEEE 1788 calls name, if this package has it.
func operate[T arithmetic[T]](name string, operands []Float, n int64, prec int) (Float, bool) {
	var x [3]T
	for i, operand := range operands {
		r := operand.Real()
		r.Prec = prec
		x[i] = x[i].From(r)
	}
	a, b := x[0], x[1]
	if f, ok := functionNames[name]; ok {
		return a.Apply(f).Float(), true
	}
	operation, ok := map[string]func() T{
		"neg": a.Neg, "abs": a.Abs, "sqr": a.Sqr,
		"add":        func() T { return a.Add(b) },
		"sub":        func() T { return a.Sub(b) },
		"mul":        func() T { return a.Mul(b) },
		"div":        func() T { return a.Div(b) },
		"min":        func() T { return a.Min(b) },
		"max":        func() T { return a.Max(b) },
		"pow":        func() T { return a.Pow(b) },
		"convexHull": func() T { return a.Hull(b) },
		"pown":       func() T { return a.PowInt(n) },
		"recip":      func() T { return a.From(Point(one, prec)).Div(a) },
	}[name]
	if !ok {
		return Float{}, false
	}
	return operation().Float(), true
}

var (
	vectorLine  = regexp.MustCompile(`(?m)^\s*(\w+) (\[.*\])\s*(-?\d+)?\s*=\s*\[([^\]]*)\];`)
	vectorValue = regexp.MustCompile(`\[([^\]]*)\]`)
)

func parseVectorValue(t *testing.T, text string) Float {
	switch strings.TrimSpace(text) {
	case "empty":
		return emptyFloat
	case "entire":
		return entireFloat
	}
	var ends []float64
	for end := range strings.SplitSeq(text, ",") {
		end = strings.ToLower(strings.TrimSpace(end))
		if strings.Contains(end, "x") && !strings.Contains(end, "p") {
			end += "p0"
		}
		f, err := strconv.ParseFloat(end, 64)
		if err != nil {
			t.Fatal(err)
		}
		ends = append(ends, f)
	}
	return Float{ends[0], ends[len(ends)-1]}
}

// near reports whether a bound is within rounding of the tightest one.
func near(got, want float64) bool {
	return got == want || math.Abs(got-want) <= 1e-14*math.Abs(want)+1e-300 || math.Abs(want) > 1e300
}

// TestVectors runs the ITF1788 test vectors in the folder that SDSYNTH_ITL names.
func TestVectors(t *testing.T) {
	folder := os.Getenv("SDSYNTH_ITL")
	if folder == "" {
		t.Skip("SDSYNTH_ITL is not set")
	}
	files, _ := filepath.Glob(filepath.Join(folder, "*.itl"))
	count := 0
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range vectorLine.FindAllStringSubmatch(string(text), -1) {
			if strings.Contains(m[0], "]_") || strings.Contains(m[0], "nai") {
				continue // decorated intervals
			}
			var operands []Float
			for _, operand := range vectorValue.FindAllStringSubmatch(m[2], -1) {
				operands = append(operands, parseVectorValue(t, operand[1]))
			}
			n, _ := strconv.ParseInt(m[3], 10, 64)
			fast, ok := operate[Float](m[1], operands, n, 0)
			if !ok {
				continue
			}
			count++
			double, _ := operate[Real](m[1], operands, n, 53)
			fine, _ := operate[Real](m[1], operands, n, 200)
			want := parseVectorValue(t, m[4])
			for _, got := range []Float{fast, double, fine} {
				if got.Empty() != want.Empty() || !want.Empty() && (got.Lo > want.Lo || got.Hi < want.Hi) {
					t.Errorf("%s does not enclose: got %x", strings.TrimSpace(m[0]), got)
				}
			}
			if !want.Empty() && (!near(fine.Lo, want.Lo) || !near(fine.Hi, want.Hi)) {
				t.Errorf("%s is loose: got %x", strings.TrimSpace(m[0]), fine)
			}
		}
	}
	if count == 0 {
		t.Fatalf("no vectors in %s", folder)
	}
	t.Logf("%d vectors", count)
}
