package fwd

// Work returns the work that Refine compares with its budget.
func (c *Cells) Work() int { return c.plant.Work() }
