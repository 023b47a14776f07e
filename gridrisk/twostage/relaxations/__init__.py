"""Upper bounds on the worst case: Z⁰, Z̃¹, Z¹ and the semidefinite one."""
