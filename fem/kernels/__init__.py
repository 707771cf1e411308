"""Vector lanes and the batched sparse solve, which know no mechanics."""
