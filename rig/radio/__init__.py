"""The radio link and the on-body channels of Nabar (2011). All of it is modelled, not measured."""
