"""What a store holds, and how it is written, published and stacked."""
