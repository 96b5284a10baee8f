"""Choices and sensitivities, for any model."""
