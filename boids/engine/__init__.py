"""The sums and the time step behind `boids.Simulation`. Nothing here is public."""
