//! What headers call the parts of a route, in lower case and without spaces or marks. In each list an
//! earlier name is preferred.

pub const PREFIX: &str = "prefix ipprefix ipv4prefix ipv6prefix destinationprefix networkprefix routeprefix cidr \
    destinationcidr destinationcidrblock cidrblock addressprefix network destinationnetwork networkdestination \
    networkaddress destination destinationmask destinationaddress destinationip dest dst dstaddress dstprefix \
    subnet route net prefixes networks nlri pfx address ipaddress addr ip";
pub const LENGTH: &str = "length prefixlength prefixlen preflen pfxlen plen len masklength masklen netmask mask \
    subnetmask networkmask genmask maskbits bits cidr prefix";
pub const HOP: &str = "nexthop nexthopip nexthopaddress nexthopipaddress nexthopid nexthops nh nhop hop gateway \
    gatewayaddress gatewayip gw via target router originas originasn asn asnumber as origin";
pub const DEVICE: &str = "interface iface netif device dev port egressport outport egress interfacealias";
pub const VRF: &str = "vrf vrfname vrfid routinginstance routedistinguisher rd";
pub const WEIGHT: &str = "weight nexthopweight ecmpweight";
/// A column that may say that a route drops its packets, or is not in use.
pub const STATE: &str = "state status action type routetype nexthoptype";
pub const REMARK: &str = "remark remarks comment comments description note notes name metric";
/// The end of a range, and its size.
pub const LAST: &str = "end last to stop endip ipend lastip iplast ipto toip endaddress lastaddress rangeend \
    iprangeend endrange";
pub const COUNT: &str = "count size addresses addresscount numaddresses numips";

/// A header's `cell` as the lists spell it.
pub fn letters(cell: &str) -> String {
    cell.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

pub fn is_among(name: &str, known: &str) -> bool {
    known.split(' ').any(|other| other == name)
}

/// The column among `names` that has the best of the `known` names, and `fits`.
pub fn find(names: &[String], known: &str, fits: impl Fn(usize) -> bool) -> Option<usize> {
    known.split(' ').find_map(|name| (0..names.len()).find(|&at| names[at] == name && fits(at)))
}
