"""What only a live source has: the times at which its samples arrive."""
