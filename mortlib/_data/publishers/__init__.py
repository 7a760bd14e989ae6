"""What each publisher's files say in their own way, and the downloaders."""
