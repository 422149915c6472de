package monitor

import "sdsynth/model"

// maxStretches bounds the pulses that one delay follows at a time. Each costs two variables.
const maxStretches = 16

// delayLine delays a signal. It keeps the stretches in which that is on, newest first, each as the samples until it begins and ends.
// If they are too many, it forgets the oldest. So on is always the value that stands against a violation.
type delayLine struct {
	delay        int
	begins, ends []*model.Expr
}

// newDelayLine returns that of a shift. Its first outputs, which no input has given, may be on.
func (b *builder) newDelayLine(shift *node, startsOn bool) *delayLine {
	l := &delayLine{delay: shift.width}
	b.Exact = b.Exact && shift.stretches <= maxStretches
	for i := range min(shift.stretches, maxStretches) {
		end := 0
		if i == 0 && startsOn {
			end = l.delay + 1
		}
		l.begins = append(l.begins, b.variable("begins", 0))
		l.ends = append(l.ends, b.variable("ends", end))
	}
	return l
}

// feed emits the statements for one sample, and returns the output.
func (b *builder) feed(l *delayLine, on *model.Expr) *model.Expr {
	var push []model.Stmt
	for i, end := range l.ends {
		b.emit(when(isSet(end), countDown(end), when(isSet(l.begins[i]), countDown(l.begins[i]))))
		if older := len(l.ends) - 1 - i; older > 0 {
			push = append(push, assign(l.begins[older], l.begins[older-1])[0], assign(l.ends[older], l.ends[older-1])[0])
		}
	}
	afterGap := atMost(l.ends[0], l.delay-1)
	b.emit(when(on, when(afterGap, push, set(l.begins[0], l.delay)), set(l.ends[0], l.delay+1)))
	return l.output(0)
}

// output says that the line is on some samples after the last that it was fed, as far as its contents tell.
func (l *delayLine) output(later int) *model.Expr {
	on := model.Bool(false)
	for i, end := range l.ends {
		on = model.Or(on, model.And(atMost(l.begins[i], later), atLeast(end, later+1)))
	}
	return on
}
