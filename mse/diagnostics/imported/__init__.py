"""Was an accepted assessment read as it was meant, and does the projection go on from it without a break?"""
