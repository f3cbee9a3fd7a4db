"""Training the pretrained member. Only this package needs the `train` extra."""
