"""Reports of a guarded design: a sampled controller, with limits on single actuators and outputs."""
