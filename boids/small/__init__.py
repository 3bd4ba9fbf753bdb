"""Small flocks: many steps in one compiled loop, with direct sums for cell lists and meshes."""
