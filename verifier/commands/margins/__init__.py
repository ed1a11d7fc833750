"""The parts of `margin`: what is varied, in what order, how each value is judged, and the answer in words."""
