"""What the tissue and tumour recipes share."""
