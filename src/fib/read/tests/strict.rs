//! Address ranges, drop routes, and what the column reader must not guess.

use super::super::span::Span;
use super::*;

#[test]
fn ranges_become_the_prefixes_that_cover_them() {
    for text in [
        "10.0.0.0\t10.0.2.255\tZZ\tExample Net\n10.0.3.0\t10.0.3.255\t0\tNot routed\n",
        "10.0.0.0 - 10.0.2.255 ZZ\n",
        "10.0.0.0-10.0.2.255,ZZ\n",
        "name,first,last,via\nlab,10.0.0.0,10.0.2.255,ZZ\n",
        "start;count;country\n10.0.0.0;768;ZZ\n",
        "10.0.0.0,768,ZZ\n",
        "2|nic|20260101|2|19830101|20260101|+0000\nnic|*|ipv4|*|2|summary\nnic|ZZ|ipv4|10.0.0.0|768|20200101|assigned\n\
         nic||ipv4|10.1.0.0|256||available\n",
    ] {
        assert_eq!(routes(&read(text)), ["10.0.0.0/23 ZZ", "10.0.2.0/24 ZZ"], "{text}");
        assert_eq!(routes(&read(text.replace('\n', " \n"))), routes(&read(text)), "{text}");
        survives_damage(text.as_bytes());
    }
    refused("10.0.0.0 - 10.0.0.255\n10.0.2.0 - 10.0.1.0\n", "line 2: the range");
    refused(
        "2|nic|20260101|2|19830101|20260101|+0000\nnic|ZZ|ipv4|10.0.0.0|768|20200101|assigned\n",
        "cut short",
    );
}

#[test]
fn hosts_with_next_hops_are_no_ranges() {
    for text in [
        "10.0.0.4 192.0.2.7\n",
        "10.0.0.4 192.0.2.7\n10.0.0.8 192.0.2.7\n",
        "ip,gateway\n10.0.0.4,10.0.0.7\n",
    ] {
        assert!(routes(&read(text))[0].starts_with("10.0.0.4/32 "), "{text}");
    }
    assert_eq!(routes(&read("10.0.0.0/8 192.0.2.0 64\n")), ["10.0.0.0/8 192.0.2.0"]);
    let unclear = read("10.0.0.1 10.0.0.2\n10.0.0.5 10.0.0.6\n10.0.0.9 10.0.0.10\n");
    assert!(unclear.warnings[0].contains("taken for ranges"));
}

#[test]
fn a_range_s_prefixes_are_those_of_another_library() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let first = random.u32(..) >> random.u32(..32);
        let last = first.saturating_add(random.u32(..) >> random.u32(..32)).min(u32::MAX - 1).max(first);
        let [first, last] = [first, last].map(std::net::Ipv4Addr::from);
        let ours = Span::of_ends(&first.to_string(), &last.to_string()).unwrap().prefixes();
        let theirs = ipnet::Ipv4Subnets::new(first, last, 0).map(|net| net.to_string());
        assert!(ours.map(|written| written.prefix.to_string()).eq(theirs), "{first} {last}");
    }
    let all = Span::of_ends("::", &["ffff"; 8].join(":")).unwrap().prefixes();
    assert_eq!(all.map(|written| written.prefix.to_string()).collect::<Vec<_>>(), ["::/0"]);
}

#[test]
fn drop_routes_drop_in_columns() {
    for text in [
        "10.0.0.0/8 Null0\n",
        "10.0.0.0/8,DISCARD\n",
        "10.0.0.0/8 no route\n",
        "10.0.0.0/8 0.0.0.0 NULL0\n",
        "destination,target,state\n10.0.0.0/8,gw-1,blackhole\n11.0.0.0/8,gw-1,inactive\n",
    ] {
        assert_eq!(routes(&read(text)), ["10.0.0.0/8 blackhole"], "{text}");
    }
}

#[test]
fn cells_are_told_by_where_they_stand_under_a_header() {
    let text = "\
Destination    Proto   Gateway      Interface
-------------  ------  -----------  ---------
10.0.0.0/8     OSPF    192.0.2.1    lan1
                       192.0.2.5    lan2
11.0.0.0/8             -            tunnel1
12.0.0.0/8     Direct               lan3
Total: 3 routes
";
    let fib = read_with(text, &vrfs_and_groups::keeping()).unwrap();
    assert_eq!(
        routes(&fib),
        ["10.0.0.0/8 ecmp(192.0.2.1, 192.0.2.5)", "11.0.0.0/8 tunnel1", "12.0.0.0/8 lan3"]
    );
    refused(text.replace(": 3", ": 9"), "line 7 counts 9");
    survives_damage(text.as_bytes());
}

#[test]
fn whois_dumps_and_bgpkit_s_lines_are_read() {
    assert_eq!(
        routes(&read("% <origin> <prefix> <peers>\n64500\t10.0.0.0/8\t31\n% End\n")),
        ["10.0.0.0/8 64500"]
    );
    let text = "A|1.5|192.0.2.1|1|10.0.0.0/8|1 2|IGP|192.0.2.1|0|0||NAG||\nA|2|192.0.2.2|2|10.0.0.0/8|2|IGP|192.0.2.2|0\n";
    assert_eq!(routes(&read(text)), ["10.0.0.0/8 192.0.2.2"]);
    let text = format!("{text}W|3|192.0.2.2|2|10.0.0.0/8|||\nBGP4MP_LOCAL|4|W|192.0.2.1|1|10.0.0.0/8\n");
    let hops = ["10.0.0.0/8 192.0.2.1", "10.0.0.0/8 192.0.2.2", "10.0.0.0/8 192.0.2.1"];
    assert_eq!(changes(&text, &lenient()).unwrap(), hops);
    refused(text, "--updates");
}

#[test]
fn other_files_are_refused_with_what_they_look_like() {
    for (text, cause) in [
        ("10.0.0.0/8 192.0.2.1\n           192.0.2.5\n", "line 2: `192.0.2.5` goes on from the line above"),
        ("static route to 9.0.0.0/8 by lan1\n10.0.0.0/8 a\n11.0.0.0/8 a\n", "line 1"),
        ("10.0.0.0/8 Static 60 0 192.0.2.1 GE0/1\n", "more columns after a name"),
        (
            "Address Age Hardware Interface\n192.0.2.1 4 0200.0000.0001 Vlan1\n",
            "hosts, neighbours or interfaces",
        ),
        ("Neighbor V AS Up\n192.0.2.1 4 64500 1d\n", "hosts, neighbours or interfaces"),
        ("F Destination Gateway\n* 10.0.0.0/8 192.0.2.1\n  10.0.0.0/8 192.0.2.2\n", "marks on the routes"),
        ("Iface\tDestination\tGateway\tFlags\tRefCnt\ne0\t00000000\t010200C0\t0003\t0\n", "/proc/net/route"),
        ("@10.0.0.0/8\t11.0.0.0/8\t0 : 65535\t80 : 80\t0x06/0xFF\n", "ClassBench"),
        (
            "Id Name Remote\n* 1 10.0.0.1 10.0.0.1 9\n+ 2 10.0.0.2 10.0.0.2 9\n+ 3 10.0.0.3 10.0.0.3 9\n",
            "looks like",
        ),
        ("Peer         Up  Time\n10.0.0.1:0   Y   4w2d\n10.0.0.2:0   Y   1d\n", "hosts, neighbours"),
        ("www.example.\t60\tIN\tA\t192.0.2.1\n", "hosts, neighbours"),
        ("Destination  Nexthop  Local Label  Remote Label\n10.0.0.0/8  192.0.2.1  16  17\n", "LDP"),
        (&"\n".repeat(100_000), "no routes"),
        ("A,1700000000,192.0.2.1,1,10.0.0.0/8,1 2,IGP,192.0.2.1\n", "bgpkit"),
        ("10.0.0.0 0.0.0.255\n", "wildcard masks"),
    ] {
        refused(text, cause);
    }
}

#[test]
fn a_next_hop_that_starts_with_two_colons_is_an_address() {
    assert_eq!(routes(&read("10.0.0.0/8 ::ffff:192.0.2.1\n")), ["10.0.0.0/8 ::ffff:192.0.2.1"]);
    assert_eq!(routes(&read("10.0.0.0/8 : core\n")), ["10.0.0.0/8 core"]);
}

#[test]
fn a_default_route_is_no_closing_total() {
    for text in ["prefix,hop\n10.0.0.0/8,a\ndefault,total-gw\n", "10.0.0.0/8 a\ndefault total-gw\n"] {
        assert_eq!(routes(&read(text)), ["0.0.0.0/0 total-gw", "10.0.0.0/8 a"], "{text}");
    }
}

#[test]
fn ranges_keep_their_vrfs() {
    for text in [
        "first,last,hop,vrf\n10.0.0.0,10.0.0.255,a,red\n10.0.0.0,10.0.0.255,b,blue\n",
        "range,vrf,site\n10.0.0.0-10.0.0.255,red,a\n10.0.0.0-10.0.0.255,blue,b\n",
        "range hop vrf\n10.0.0.0 - 10.0.0.255 a red\n10.0.0.0 - 10.0.0.255 b blue\n",
    ] {
        assert_eq!(vrfs_and_groups::kept(text), ["1 red 10.0.0.0/24 a", "2 blue 10.0.0.0/24 b"], "{text}");
    }
}
