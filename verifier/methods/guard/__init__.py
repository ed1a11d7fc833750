"""The guard: a certificate for the sampled controller, on actuators with limits of their own."""
