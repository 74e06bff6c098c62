"""The true plant: experiments that record it, and closed-loop runs. Design never imports this."""
