//! Reads road networks and order tables, and generates cities and their traffic.
