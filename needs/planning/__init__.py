"""From paths to the answers a planner needs."""
