"""What the paper says in words, judged by our runs in both readings."""
