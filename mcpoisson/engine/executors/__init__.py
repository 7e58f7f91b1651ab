"""Where tasks run: their graph, and sending it to threads or to a cluster."""
