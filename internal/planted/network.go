package planted

import "math"

// network writes one or two layers of ReLUs, too many for a solver to split at each, and returns a sum of the last.
func (d *draft) network(signals []string) string {
	for _, width := range pick(d.random, []int{d.whole(25, 32)}, []int{d.whole(13, 16), d.whole(12, 14)}) {
		var layer []string
		for range width {
			neuron := d.addVar("h", 0)
			d.control("%v := max(%v, 0)", neuron, d.weightedSum(signals))
			layer = append(layer, neuron)
		}
		signals = layer
	}
	return operand(d.weightedSum(signals))
}

// weightedSum is about as large as one of its signals, however many there are.
func (d *draft) weightedSum(signals []string) string {
	sum, size := numeral(d.between(-0.3, 0.3)), 1.5/math.Sqrt(float64(len(signals)))
	for _, name := range signals {
		sum += write(" + %v*%v", d.between(-size, size), name)
	}
	return sum
}

// networkOutput drives the plant by a network of some readings.
func (d *draft) networkOutput() {
	var readings []string
	for range d.whole(1, 3) {
		readings = append(readings, d.addSensor("r", d.sensed(), 0))
	}
	held := d.addVar("held", 0)
	d.control("%v := %v", held, d.network(readings))
	d.drive(held)
}
