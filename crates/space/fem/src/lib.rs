//! Linear finite elements on intervals and triangles.
