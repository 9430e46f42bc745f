"""The tables that every case may have. Physics modules add their own."""
