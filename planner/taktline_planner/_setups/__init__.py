"""The capacity that changeovers take under FIFO and under FSR, after Chung, Yang and Kao."""
