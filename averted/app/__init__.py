"""The browser app. It calls what the commands call, and the workspace's files stay the only truth."""
