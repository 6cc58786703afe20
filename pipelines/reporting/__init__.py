"""From the warehouse to report files: loading their data, naming them, rendering them."""
