"""Real against simulated views: compared exactly, by samples, and as twins."""
