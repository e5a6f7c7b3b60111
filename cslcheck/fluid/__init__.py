"""The fluid limit of a population model: its ODEs, and the answers read off their solution."""
