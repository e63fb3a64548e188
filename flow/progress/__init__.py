"""How long work shows that it is alive, and where its time goes."""
