"""Short stretches of one lead with all that is known of them, for training `default`."""
