package interval

/*
#cgo LDFLAGS: -lmpfr -lgmp
#include <stdlib.h>
#include <mpfr.h>

// The cases follow the constants of type Func.
static int apply(int f, mpfr_t r, mpfr_t x, mpfr_t y) {
	switch (f) {
	case 0: return mpfr_exp(r, x, MPFR_RNDD);
	case 1: return mpfr_log(r, x, MPFR_RNDD);
	case 2: return mpfr_sqrt(r, x, MPFR_RNDD);
	case 3: return mpfr_sin(r, x, MPFR_RNDD);
	case 4: return mpfr_cos(r, x, MPFR_RNDD);
	case 5: return mpfr_tan(r, x, MPFR_RNDD);
	case 6: return mpfr_atan(r, x, MPFR_RNDD);
	case 7: return mpfr_tanh(r, x, MPFR_RNDD);
	default: return mpfr_pow(r, x, y, MPFR_RNDD);
	}
}

// MPFR rounds correctly, so an inexact result rounded down and its successor enclose the truth.

typedef struct { double lo, hi; } doubles;

static doubles apply_double(int f, double a, double b) {
	MPFR_DECL_INIT(x, 53);
	MPFR_DECL_INIT(y, 53);
	MPFR_DECL_INIT(r, 53);
	mpfr_set_d(x, a, MPFR_RNDN);
	mpfr_set_d(y, b, MPFR_RNDN);
	int inexact = apply(f, r, x, y);
	doubles out = {mpfr_get_d(r, MPFR_RNDD), 0};
	if (inexact) mpfr_nextabove(r);
	out.hi = mpfr_get_d(r, MPFR_RNDU);
	return out;
}

typedef struct { char *lo, *hi; } texts;

static texts apply_text(int f, const char *a, const char *b, long prec) {
	mpfr_t x, y, r;
	mpfr_inits2(prec, x, y, r, (mpfr_ptr)0);
	mpfr_set_str(x, a, 0, MPFR_RNDN);
	mpfr_set_str(y, b, 0, MPFR_RNDN);
	int inexact = apply(f, r, x, y);
	texts out;
	mpfr_asprintf(&out.lo, "%Ra", r);
	if (inexact) mpfr_nextabove(r);
	mpfr_asprintf(&out.hi, "%Ra", r);
	mpfr_clears(x, y, r, (mpfr_ptr)0);
	return out;
}
*/
import "C"

import (
	"math"
	"math/big"
	"sync/atomic"
	"unsafe"

	"sdsynth/internal/num"
)

// mpfr encloses f(x, y), for arguments in f's domain that prec bits hold exactly.
func mpfr(f Func, x, y num.Num, prec int) Real {
	if prec <= num.Double {
		result := mpfrDouble(call{f, x.Near(), y.Near()}).Real()
		if whole, ok := result.Lo.Whole(); ok && result.IsPoint() {
			return Point(num.Int(whole), prec) // exp(0) and its like stay exact
		}
		return result
	}
	a, b := C.CString(x.Binary(prec, down).Text('p', 0)), C.CString(y.Binary(prec, down).Text('p', 0))
	defer C.free(unsafe.Pointer(a))
	defer C.free(unsafe.Pointer(b))
	out := C.apply_text(C.int(f), a, b, C.long(prec))
	return Real{takeText(out.lo, prec, down), takeText(out.hi, prec, up), prec}
}

type call struct {
	f    Func
	x, y float64
}

type answered struct {
	call
	result Float
}

// recent holds the latest answers. Integration asks for the same ones over and
// over: sin and cos of one interval, and terms in t on one grid of times.
var recent [1 << 12]atomic.Pointer[answered]

func mpfrDouble(c call) Float {
	slot := &recent[num.Mix(num.Mix(uint64(c.f)<<32, math.Float64bits(c.x)), math.Float64bits(c.y))>>32%uint64(len(recent))]
	if known := slot.Load(); known != nil && known.call == c {
		return known.result
	}
	out := C.apply_double(C.int(c.f), C.double(c.x), C.double(c.y))
	result := Float{float64(out.lo), float64(out.hi)}
	slot.Store(&answered{c, result})
	return result
}

// takeText reads and frees a hexadecimal number from MPFR.
func takeText(text *C.char, prec int, dir num.Dir) num.Num {
	defer C.mpfr_free_str(text)
	z, _, err := big.ParseFloat(C.GoString(text), 0, uint(prec), big.ToNearestEven)
	if err != nil {
		return num.Inf(int(dir))
	}
	return num.FromBinary(z, dir)
}
