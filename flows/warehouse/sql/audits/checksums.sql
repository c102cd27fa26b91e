-- Every stored file is there, and has the SHA-256 that the manifest gives for it.
SELECT NULL AS point, filename || if(found ISNULL, ' is missing', ' has changed') || '; restore it from a back-up' AS finding
FROM audit.listed_files
LEFT JOIN audit.file_hashes USING (filename)
WHERE found IS DISTINCT FROM sha256
