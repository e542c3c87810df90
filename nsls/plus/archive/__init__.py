"""The archive of NSLS+: keeping nondominated points, and choosing the result from them."""
