//! Tables in text.

use super::*;
use crate::base::fixtures::{compressed, gzip};

const THREE: [&str; 3] = ["0.0.0.0/0 192.0.2.7", "10.2.0.0/16 192.0.2.8", "198.18.0.9/32 192.0.2.7"];
const COLUMNS: [&str; 17] = [
    "198.18.0.9 192.0.2.7\n0.0.0.0/0\t\t192.0.2.7 # way out\n\n; lab\n10.2.0.0/255.255.0.0 192.0.2.8 eth0",
    "0.0.0.0/0,192.0.2.7\n10.2.0.0/16 , 192.0.2.8,x\n,,\n198.18.0.9/32,\"192.0.2.7\"\n",
    "0.0.0.0\t0\t192.0.2.7\n10.2.0.0\t16\t192.0.2.8\n198.18.0.9\t32\t192.0.2.7\n",
    "0.0.0.0 0.0.0.0 192.0.2.7\n10.2.0.0 255.255.0.0 192.0.2.8\n198.18.0.9 255.255.255.255 192.0.2.7\n",
    "; IP-ASN32-DAT file\n; Prefixes-v4 : 3\n;\n0.0.0.0/0\t192.0.2.7\n10.2.0.0/16\t192.0.2.8\n198.18.0.9/32\t192.0.2.7\n",
    "192.0.2.7;0.0.0.0/0\n192.0.2.8;10.2.0.0/16\n192.0.2.7;198.18.0.9\n",
    "Router;192.0.2.254\n01.02.2026\n\nNote;GATEWAY;Network;Length\n\"two\nlines; \"\"x\"\"\";192.0.2.7;0.0.0.0;0\n\
     ;192.0.2.8;10.2.0.0;/16\n;;;\n;192.0.2.7;198.18.0.9;32.0\n",
    "Note;Prefix;Via\n;0.0.0.0/0;192.0.2.7\n;10.2.0.0/16;192.0.2.8\n;198.18.0.9;192.0.2.7\n",
    ",prefix,next_hop\n0,0.0.0.0/0,192.0.2.7\n1,10.2.0.0/16,192.0.2.8\n,prefix,next_hop\n0,198.18.0.9/32,192.0.2.7\n",
    "| Prefix | Next hop |\n|---|---|\n| 0.0.0.0/0 | 192.0.2.7 |\n| 10.2.0.0/16 | 192.0.2.8 |\n| 198.18.0.9 | 192.0.2.7 |\n",
    "Prefix list\n0.0.0.0/0 192.0.2.7\n10.2.0.0/16 192.0.2.8\n198.18.0.9 192.0.2.7\n",
    "Next Hop   Prefix\n192.0.2.7  0.0.0.0/0\n192.0.2.8  10.2.0.0/16\n192.0.2.7  198.18.0.9\n",
    "sep=;\nZiel;Maske;Weiter\n0.0.0.0;0.0.0.0;192.0.2.7\n10.2.0.0;255.255.0.0;192.0.2.8\n198.18.0.9;255.255.255.255;192.0.2.7\n",
    "Kernel IP routing table\nDestination Gateway Genmask Flags Metric Ref Use Iface\ndefault 192.0.2.7 0.0.0.0 UG 0 0 0 e0\n\
     10.2.0.0 192.0.2.8 255.255.0.0 UG 0 0 0 e0\n198.18.0.9 192.0.2.7 255.255.255.255 UGH 0 0 0 e0\n",
    "# prefix, then next hop\n0.0.0.0/0,192.0.2.7\n10.2.0.0/16,192.0.2.8 # lab\n198.18.0.9,192.0.2.7\n",
    "network,prefix,nexthop\n0.0.0.0,0,192.0.2.7\n10.2.0.0,16,192.0.2.8\n198.18.0.9,32,192.0.2.7\n",
    "0.0.0.0/0\u{a0}192.0.2.7\n\"10.2.0.0/16\" \"192.0.2.8\"\n198.18.0.9 192.0.2.7\n\x1a",
];

const IP_ROUTE: &str = "\
op@edge:~$ ip route; ip -6 route
default dev wg0 scope link metric 50
default via 192.0.2.7 dev e0 metric 100
blackhole 10.2.0.0/16 proto static
10.3.0.0/16 nhid 9 proto bgp metric 20
\tnexthop via inet6 fe80::3 dev e0 weight 1
\tnexthop via inet6 fe80::4 dev e1 weight 1
10.4.0.0/16 via 192.0.2.7 dev e0 table 7
192.0.2.0/24 dev e0 proto kernel scope link src 192.0.2.1 linkdown
local 192.0.2.1 dev e0 table local proto kernel scope host src 192.0.2.1
::1 dev lo proto kernel metric 256 pref medium
unreachable 2001:db8::/32 dev lo metric 1024 error -113 pref medium
2001:db8:1::/48 metric 9 pref medium\\\tnexthop dev e2 weight 1 \\\tnexthop via fe80::2 dev e3 weight 1
default via fe80::1 dev e0 proto ra metric 1024 expires 1790sec hoplimit 64 pref medium
default dev ppp0 metric 5 pref medium
";

const IOS: &str = "\
Authorised use only
edge>show bgp all
For address family: IPv4 Unicast
BGP table version is 9, local router ID is 192.0.2.254
Status codes: s suppressed, d damped, h history, * valid, > best, i - internal,
              r RIB-failure, S Stale, m multipath, b backup-path, f RT-Filter,
RPKI validation codes: V valid, I invalid, N Not found

     Network          Next Hop            Metric LocPrf Weight Path
N*m   11.0.0.0         192.0.2.1                0             0 64501 i
 --More-- \x08\x08\x08\x08\x08\x08\x08\x08\x08        \x08\x08\x08\x08\x08\x08\x08\x08\x08     Network          Next Hop            Metric LocPrf Weight Path
N*>                    192.0.2.2                              0 64502 64503 ?
 r>i  172.20.0.0       192.0.2.3                0    100      0 i
  h   192.168.7.0      192.0.2.3                              0 64503 i
V*>   198.51.100.192/26
                       0.0.0.0                  0         32768 i
For address family: IPv6 Unicast
     Network          Next Hop            Metric LocPrf Weight Path
 * i  2001:DB8:AAAA:1::/64
                       2001:DB8:FFFF:FFFF::1
                                                0    100      0 64501 i
 *>                    2001:DB8:FFFF:FFFF::2
                                                              0 64502 64510
 64511 e
edge>exit
Connection closed.
";

const FRR: &str = "\
BGP table version is 4, local router ID is 192.0.2.254, vrf id 0
Default local pref 100, local AS 64500
   Network          Next Hop            Metric LocPrf Weight Path
*= ::/0             swp1                                   0 64501 i
*>                  leaf                                   0 64502 i
*>ifd00::/8         fe80::1(spine)           0    100      0 i
*> fc00:1::/32      ::@7<                    0         32768 ?
   2001:db8::/32    ::                       0         32768 i
*  2001:db8:1::/48  2001:db8::1              0             0 64501 64502 i
*                   2001:db8::2         900000             0 64503 i

Displayed  5 routes and 7 total paths
";

#[test]
fn columns_in_any_layout_give_the_same_table() {
    for text in COLUMNS {
        let fib = read_with(text, &ReadOptions::default()).unwrap_or_else(|e| panic!("{e}\n{text}"));
        assert_eq!(routes(&fib), THREE, "{text}");
        assert_eq!(fib.hops.names(), ["192.0.2.7", "192.0.2.8"]);
    }
}

#[test]
fn a_next_hop_is_the_table_s_own_text() {
    assert_eq!(
        routes(&read("1.0.0.0\t24\t64501_64502\n2001:db8::\t32\t64501,64503\n")),
        ["1.0.0.0/24 64501_64502", "2001:db8::/32 64501,64503"]
    );
    assert_eq!(
        routes(&read("1.0.0.0/8 core 1 # x\n2.0.0.0/8 =A1,\"b\"\n")),
        ["1.0.0.0/8 core 1", "2.0.0.0/8 =A1,\"b\""]
    );
    assert_eq!(routes(&read("192.0.2.1 8\n192.0.2.9 3\n")), ["192.0.2.1/32 8", "192.0.2.9/32 3"]);
    assert_eq!(routes(&read(b"prefix,site\n1.0.0.0/8,Z\xfcrich\n")), ["1.0.0.0/8 Zürich"]);
}

#[test]
fn a_guess_at_the_columns_is_told() {
    assert!(read("1.0.0.0/8,64501,192.0.2.1\n").warnings[0].contains("column 2 for the next hop"));
    assert!(read("prefix,a,b\n1.0.0.0/8,x,y\n").warnings[0].contains("no column"));
    assert!(read("My routes\n1.0.0.0/8 x\n").warnings[0].contains("line 1, `My routes`"));
}

#[test]
fn routes_with_no_next_hop_get_one() {
    let options = ReadOptions { next_hops: 7, ..ReadOptions::default() };
    let fib = read_with("10.0.0.0 8\n11.0.0.0 9\n2001:db8:: 32\n", &options).unwrap();
    assert_eq!(fib.all().iter().map(|route| route.prefix.length()).collect::<Vec<_>>(), [8, 9, 32]);
    for route in fib.all() {
        let mut hops = Hops::default();
        let hop = hops.assign(route.prefix, 7);
        assert_eq!(fib.hops.name(route.hop), hops.name(hop));
    }
}

#[test]
fn repeats_and_host_bits_are_mended_and_counted() {
    let filler: String = (0..200).map(|n| format!("20.{n}.0.0/16 f\n")).collect();
    let first = format!("10.1.2.3/8 a\n{filler}10.0.0.0/8 b\n10.0.0.0/8 c\n");
    let inputs = [Input::of(first), Input::of(gzip(b"10.0.0.0/8 d\n9.0.0.0/8 e\n"))];
    let fib = read_inputs(inputs.into_iter(), &ReadOptions::default()).unwrap();
    assert_eq!(fib.hops.names(), ["e", "a", "f"]);
    assert_eq!(fib.sources, ["test: prefix list, 201 routes", "test: prefix list, gzip, 2 routes"]);
    let starts =
        ["test: 1 prefix with host bits", "test: 2 equally good paths", "test: 1 route also in an earlier"];
    assert!(
        fib.warnings.len() == 3 && fib.warnings.iter().zip(starts).all(|(w, s)| w.starts_with(s)),
        "{:?}",
        fib.warnings
    );
}

#[test]
fn a_bad_line_is_an_error_with_its_number() {
    for bad in [
        "10.0.0.0/33",
        "10.0.0.256/24",
        "10.0.0/24",
        "10.0.0.0/",
        "10.0.0.0/-1",
        "::/129",
        "1.0.0.0/255.0.255.0",
        "010.0.0.0/8",
    ] {
        refused(format!("{bad} a\n1.0.0.0/8 a\n"), &format!("test: line 1: `{bad}` is not a prefix"));
        refused(format!("prefix,hop\n{bad},a\n1.0.0.0/8,a\n"), "line 2");
        refused(format!("1.0.0.0/8\r\n\r\n{bad}\r\n"), "line 3");
    }
    refused("1.0.0.0/8 a\nnonsense\n2.0.0.0/8 a\n", "line 2");
    refused("prefix,hop\nnonsense,a\n2.0.0.0/8,a\n", "line 2");
    refused("some words\n", "line 1");
    refused("1.0.0.0/8 2.0.0.0/8\n", "second prefix");
    refused("1.0.0.0/8,\"a\n2.0.0.0/8,b\n", "opens on line 1");
    refused("# nothing\n", "no routes");
    refused("prefix,next hop\n", "no routes");
    refused("A 1.0.0.0/8\nW 1.0.0.0/8\n", "--updates");
    refused(IOS.replace("172.20.0.0 ", "172.320.0.0"), "line 13");
    refused(IOS.replace("  h   192", "noise\n  h   192"), "line 14");
    refused(IP_ROUTE.replace("192.0.2.7", "192.0.2"), "line 3");
}

#[test]
fn prefixes_are_read_as_another_parser_reads_them() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..20_000 {
        let [a, b, c, d] = [0; 4].map(|_| random.u32(..300) >> random.u32(..6));
        let text = format!("{a}.{b}.{c}.{d}/{}", random.u32(..40));
        let theirs = text.parse::<ipnet::Ipv4Net>().ok().map(|net| net.trunc().to_string());
        assert_eq!(
            super::super::address::Written::parse(text.trim()).ok().map(|ours| ours.prefix.to_string()),
            theirs
        );
    }
}

#[test]
fn reads_ip_route() {
    let fib = read(IP_ROUTE);
    let expected = [
        "0.0.0.0/0 wg0",
        "10.2.0.0/16 blackhole",
        "10.3.0.0/16 fe80::3",
        "192.0.2.0/24 e0",
        "::/0 ppp0",
        "::1/128 lo",
        "2001:db8::/32 blackhole",
        "2001:db8:1::/48 e2",
    ];
    assert_eq!(routes(&fib), expected);
    assert_eq!(routes(&read(IP_ROUTE.replace("wg0", "\x1b[36mwg0\x1b[0m"))), expected);
    assert!(!fib.hops.forwards(fib.all()[1].hop));
    assert!(fib.warnings[0].starts_with("test: 2 routes left out"), "{:?}", fib.warnings);
}

#[test]
fn reads_show_ip_bgp() {
    let fib = read(IOS);
    let expected = [
        "11.0.0.0/8 192.0.2.2",
        "172.20.0.0/16 192.0.2.3",
        "198.51.100.192/26 0.0.0.0",
        "2001:db8:aaaa:1::/64 2001:DB8:FFFF:FFFF::2",
    ];
    assert_eq!(routes(&fib), expected);
    assert_eq!(fib.warnings[0], "test: 1 network with no valid path left out (such as 192.168.7.0/24)");
    assert!(fib.warnings.len() == 2 && fib.warnings[1].starts_with("test: 1 equally good path left out"));
    assert_eq!(
        routes(&read(FRR)),
        ["::/0 leaf", "2001:db8:1::/48 2001:db8::2", "fc00:1::/32 ::", "fd00::/8 fe80::1"]
    );
}

#[test]
fn a_cut_table_is_refused_unless_allowed() {
    let up_to = |text: &str, end: &str| text[..text.find(end).unwrap() + end.len()].to_owned();
    let long: String = (0..20).map(|n| format!("20.0.{n}.0/24\n")).collect();
    let cases = [
        ("1.0.0.0/8 a\n2.0.".to_owned(), 1),
        ("1.0.0.0/8 192.0.2.1\n2.0.0.0/8 192.0.".to_owned(), 1),
        (long + "20.0.21.0/2", 20),
        (up_to(IP_ROUTE, "nexthop via inet6 fe8"), 3),
        (up_to(IOS, "192/26\n"), 2),
        (up_to(IOS, "100      0 64501 i\n"), 4),
        (up_to(IOS, "64503 ?\n") + " --More-- ", 1),
        (FRR.replace("*> fc00:1::/32 ", "*              "), 3),
    ];
    for (text, whole) in cases {
        refused(&text, "--allow-truncated");
        let fib = read_with(&text, &lenient()).unwrap();
        assert_eq!(fib.all().len(), whole, "{text}");
        assert!(fib.warnings.iter().any(|warning| warning.contains("cut short")));
    }
    // Next hops that do not compress, so that every format needs several blocks.
    let route = |n| format!("20.{}.{}.0/24 h{}\n", n / 256, n % 256, crate::base::bits::mix(n));
    let text: String = (0..40_000).map(route).collect();
    for (name, bytes) in compressed(text.as_bytes()) {
        let cut = &bytes[..bytes.len() * 2 / 3];
        refused(cut, "cut short");
        let part = routes(&read_with(cut, &lenient()).unwrap());
        assert!(part.len() < 40_000 && text.lines().zip(&part).all(|(line, route)| line == route), "{name}");
    }
}

#[test]
fn reads_a_list_of_updates() {
    let text = "# day\nA 10.0.0.0/8 core 1\r\nW\t2001:db8::/32\nA 10.0.0.0/8\n";
    let assigned = routes(&read("10.0.0.0/8\n")).remove(0);
    assert_eq!(
        changes(text, &ReadOptions::default()).unwrap(),
        ["10.0.0.0/8 core 1", "2001:db8::/32 gone", &assigned]
    );
    assert!(changes("W 1.0.0.0/8\nX 1.0.0.0/8\n", &lenient()).unwrap_err().to_string().contains("line 2"));
    survives_damage(text.as_bytes());
}

#[test]
fn damaged_columns_are_read_or_refused() {
    COLUMNS.iter().for_each(|text| survives_damage(text.as_bytes()));
}

#[test]
fn damaged_router_output_is_read_or_refused() {
    [IP_ROUTE, IOS, FRR].iter().for_each(|text| survives_damage(text.as_bytes()));
}
