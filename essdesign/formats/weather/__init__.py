"""A weather file as the output of solar panels."""
