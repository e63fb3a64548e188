#!/bin/sh
# Make the TLS files of a private cluster in a new folder: ca.pem, and member.pem (a certificate
# with its key). Whoever has member.pem can run code on the cluster. The authority's key is thrown
# away, so no other certificate can ever be made: to renew, run this again.
set -eu
folder=${1:?usage: certificates.sh FOLDER [DAYS]}
days=${2:-825}

umask 077
mkdir -- "$folder"
cd -- "$folder"
trap 'rm -f ca.key member.key member.crt' EXIT

certify() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days "$days" "$@"
}
certify -subj /CN=glyphflow-authority -keyout ca.key -out ca.pem \
    -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign
certify -subj /CN=glyphflow-member -keyout member.key -out member.crt -CA ca.pem -CAkey ca.key \
    -addext basicConstraints=critical,CA:FALSE -addext extendedKeyUsage=serverAuth,clientAuth
cat member.crt member.key >member.pem
