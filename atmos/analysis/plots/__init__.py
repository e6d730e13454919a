"""`atmos plot`: history files become numbers, numbers pictures, and pictures one page."""
