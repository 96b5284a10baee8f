"""Units of time, rate and capacity: reading them, and agreeing on one for a whole study."""
