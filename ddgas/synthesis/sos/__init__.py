"""Local design: a Lyapunov function and a controller for every plant in a member's box."""
