"""From files as people have them to arrays a model can use."""
